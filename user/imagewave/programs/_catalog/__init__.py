"""A folder for each task, and in it a module for each program: ``mvaNAME.py`` is ``sfmvaNAME``."""
