"""The ``.kernscribe`` file: a document as versioned JSON. docs/files.md describes it.

`schema` declares what the file holds, `writer` writes it, and `reader` reads and checks it.
"""

FORMAT = "kernscribe transcription"
VERSION = 1
SUFFIX = ".kernscribe"
MAX_SAVED_BYTES = 128 * 2**20
"""A file of more bytes than this is refused."""
