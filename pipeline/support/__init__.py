"""What the data stages share."""
