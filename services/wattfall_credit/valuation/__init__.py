"""The valuation of CRR portfolios, apart from the credit position that rests on it.

A firm's valuation depends only on the journal's lead lane, and has the same bits whichever firms are valued beside it.
So it can be done in credit's process or be shared among workers, and nothing of it goes in the journal.

interface      what credit may ask of a valuation, and the plain results that it gets. Start here
local          the valuation in this process, by `incremental`
remote         the same figures from workers, of which credit keeps only each firm's results
messages       credit's questions and the workers' replies
share          one worker's share of the firms: it follows the journal, and replies
placement      gives each firm its partition, so that the shares are even
lots           reads an auction's awards a lot at a time, and keeps only what one share needs
packed_prices  keeps hourly prices compressed
"""
