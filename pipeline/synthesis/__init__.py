"""Turn a performance's notes into audio."""
