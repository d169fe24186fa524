"""What a comparison found, as tables and a typed record, and its exports."""
