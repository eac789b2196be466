-- Snort's configuration for the tests: the inspectors whose buffers rules name, and alerts as CSV.

HOME_NET, EXTERNAL_NET = 'any', 'any'
include(os.getenv('SNORT_DEFAULTS'))

local services = {
    dns = 'dns', ftp = 'ftp_server', ['ftp-data'] = 'ftp_data', http = 'http_inspect',
    imap = 'imap', ['netbios-ssn'] = 'dce_smb', pop3 = 'pop', sip = 'sip', smtp = 'smtp', ssl = 'ssl',
}
binder = {}
for service, inspector in pairs(services) do
    _G[inspector] = {}
    table.insert(binder, { when = { service = service }, use = { type = inspector } })
end
table.insert(binder, { use = { type = 'wizard' } })
wizard, ftp_server, ftp_client, smtp = default_wizard, default_ftp_server, {}, default_smtp
for _, layer in ipairs({ '', '_ip', '_icmp', '_tcp', '_udp' }) do _G['stream' .. layer] = {} end

references, classifications = default_references, default_classifications
ips = { variables = default_variables, include = os.getenv('SNORT_RULES') }
search_engine, detection = {}, {}

-- With the default of three, which of a packet's alerts are logged depends on the order of hits.
event_queue = { max_queue = 32, log = 32 }
alert_csv = { file = true, fields = 'sid src_port dst_port gid src_addr dst_addr pkt_num pkt_gen pkt_len' }
