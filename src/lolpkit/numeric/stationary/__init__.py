"""The steady state: its metrics, curves of them, and sizes."""
