"""Provide helpers for arrays, files, caches and parallel work, which know nothing of sleep."""
