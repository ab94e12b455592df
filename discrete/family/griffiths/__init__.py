"""What Griffiths' Krawtchouk and Meixner families share."""
