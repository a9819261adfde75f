"""MusicXML, plain or compressed: reading and writing."""
