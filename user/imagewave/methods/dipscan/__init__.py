"""dipscan"""
