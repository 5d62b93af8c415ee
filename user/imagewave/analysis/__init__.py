"""Private: whole methods, composed from the operators."""
