"""Builds every paper of the book. docs/flows.md lists the targets."""

from imagewave.flow import Book

Book()
