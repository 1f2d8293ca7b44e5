"""Causal EMG processing: filters, envelope, quality, onsets, features and models."""
