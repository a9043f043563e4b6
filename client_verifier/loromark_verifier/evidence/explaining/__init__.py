"""What a verdict shows beside its bits: message, picture and edits. None is scored."""
