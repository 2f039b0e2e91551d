"""The exact protocol for actions of one number. It opens signs, and never a sum."""
