"""Velocity and position from the residual moveout of diffractions (Coimbra et al.)."""
