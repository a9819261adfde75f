"""Spectrograms, computed block by block so that long recordings need little memory."""
