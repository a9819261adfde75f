"""Edits. Each is a function from a document to a document, and changes only what it names.

`options` applies those that the command line offers, in their order.
"""
