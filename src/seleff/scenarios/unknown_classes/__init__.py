"""Classes of events that cannot be told apart."""
