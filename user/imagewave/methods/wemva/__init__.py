"""wemva"""
