"""Layouts that one publisher uses, each turned into an ordinary table."""
