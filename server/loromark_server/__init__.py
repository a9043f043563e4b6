"""The owner's side: the relay, steering, harness hooks and host set-up."""
