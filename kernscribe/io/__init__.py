"""Readers and writers, one module or package a format, and the file handling that they share."""
