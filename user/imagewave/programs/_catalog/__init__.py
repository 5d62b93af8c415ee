"""One module for each program: ``mvaNAME.py`` declares ``sfmvaNAME``."""
