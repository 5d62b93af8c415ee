"""What is done to traces: filters, gain, mutes, statics, multiples, slopes and resampling."""
