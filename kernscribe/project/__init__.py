"""What only a DVC project needs: parameters, workers, storage and reports."""
