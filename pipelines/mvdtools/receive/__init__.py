"""pipelines/receive"""
