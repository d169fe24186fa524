def joined_caution(whole):
    return None
