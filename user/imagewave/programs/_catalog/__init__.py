"""A folder for each task, and in it a module for each program: ``mvaNAME.py`` is ``sfmvaNAME``."""

# The folders, in the order in which the help and the manual show them.
TASKS = {
    "field": "Field lines, from file to report",
    "shots": "Preparing shot records",
    "sections": "Preparing radar lines and other sections",
    "migration": "Migration, and modelling as its adjoint",
    "time_scan": "Velocity scans by continuation",
    "gather_iteration": "Gather iteration",
    "dipscan": "The dip scan",
    "diffractions": "Residual moveout of diffractions in depth",
    "wemva": "Wave-equation velocity analysis",
    "depth": "Time and depth",
    "synthetic": "Models and synthetic data",
    "views": "Windows and plots",
}
