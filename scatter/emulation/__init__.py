"""What a quantum computer would do to a state, done classically. No chemistry."""
