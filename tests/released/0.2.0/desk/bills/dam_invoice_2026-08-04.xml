<?xml version="1.0" encoding="UTF-8"?>
<STL_Invoice>
<AccountSection>
<RecipientSection>
<RecipientAccountName>Larkspur Energy</RecipientAccountName>
<RecipientAccountID>QLARK</RecipientAccountID>
<RecipientFinancialInst>Example Bank</RecipientFinancialInst>
<RecipientBankName>Example Bank</RecipientBankName>
<RecipientBankAcctNum>0001</RecipientBankAcctNum>
<RecipientRoutingNum>110000000</RecipientRoutingNum>
</RecipientSection>
<ERCOT_SECTION>
<ERCOTFinancialInst>Example Bank</ERCOTFinancialInst>
<ERCOTBankName>Example Bank</ERCOTBankName>
<ERCOTBankAcctNum>0001</ERCOTBankAcctNum>
<ERCOTRoutingNum>110000000</ERCOTRoutingNum>
</ERCOT_SECTION>
</AccountSection>
<InvoiceData>
<InvoiceGroup>
<InvoiceDetail>
<StatementType>DAM</StatementType>
<OperatingDate>08/04/2026</OperatingDate>
<StatementID>DAM260804</StatementID>
<SaveChannel>1</SaveChannel>
<StatementAmount>80162.10</StatementAmount>
</InvoiceDetail>
<Subtotal>80162.10</Subtotal>
</InvoiceGroup>
</InvoiceData>
<SummarySection>
<InvoiceTotal>80162.10</InvoiceTotal>
<InvoiceID>STL260806</InvoiceID>
<InvoiceDate>08/06/2026</InvoiceDate>
<InvoiceDueDate>08/10/2026</InvoiceDueDate>
<InvoicePayoutDate>08/11/2026</InvoicePayoutDate>
<InvoiceDueTime>17:00</InvoiceDueTime>
<TimePeriod>AUG 2026</TimePeriod>
<InvoiceTerms></InvoiceTerms>
</SummarySection>
</STL_Invoice>
