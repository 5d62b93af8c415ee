"""The command line, built from one declaration of each program."""
