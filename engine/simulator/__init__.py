"""An event-driven simulator of one gateway and its Class A devices."""
