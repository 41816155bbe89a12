"""Tables, charts and progress bars, from plain values. This layer knows no statistics."""
