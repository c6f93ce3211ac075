"""How jobs get run: Celery, chunks, leases, recovery and webhooks."""
