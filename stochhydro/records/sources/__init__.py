"""Files, workbooks and frames to cells."""
