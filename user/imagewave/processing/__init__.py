"""What is done to traces: editing, filters, gain, mutes, statics and multiples."""
