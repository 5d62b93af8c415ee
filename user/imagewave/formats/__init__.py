"""Private: readers and writers of files."""
