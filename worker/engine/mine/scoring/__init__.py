"""Scoring points against what was expected: anomalies, alarms and events."""
