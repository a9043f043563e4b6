"""A trace's events enter; one reply for each probe leaves. No route is known here."""
