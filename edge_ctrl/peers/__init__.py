"""How nodes talk, not what they decide: messages, datagrams and mailboxes."""
