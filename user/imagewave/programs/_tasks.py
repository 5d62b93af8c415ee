"""The folders of the catalog and their titles, in the order of the help and the manual."""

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
    "papers": "Reproducible papers",
    "former": "Former names, which still work",
}
