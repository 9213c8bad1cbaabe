"""Figures of a result. They follow the caller's matplotlib settings and change none."""
