"""loracube"""
