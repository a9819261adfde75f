"""What the MusicXML and ABC readers share: measures as a file states them, turned into ``**kern``.

Both formats are cleaned by way of ``**kern``, so that one set of repairs serves every file, and the
pipeline can store any corpus in one format.
"""
