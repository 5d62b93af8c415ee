"""Time-migration velocity analysis by velocity continuation (Fomel, 2003).

`_scan` continues gathers and takes their semblance. The continuation is in
`operators.continuation`, and picking and slicing are in `velocity`, since other methods use them.
`_steps` shows the stages of the Fourier method.
"""
