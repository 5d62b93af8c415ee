"""time_scan"""
