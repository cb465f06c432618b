"""Exact contact detection: cut paths into legs, pick pairs of legs that may meet, and solve each pair."""
