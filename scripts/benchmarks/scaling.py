def modelled(inputs):
    pass
