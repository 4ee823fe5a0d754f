"""The Lua scripts behind `RedisStatus`. Each is atomic, and takes all keys and text as arguments.

A collection has three keys:

- a hash of its recent documents, whose values are "turn step body";
- a sorted set of its blocks, whose members are the first key in hexadecimal, a space, and the data;
- a list of the keys that were last written.

The mirror's hash has a field named after each of these. For the first two it says how many members there should be, so
that a loss is noticed. For the list it counts all writes. It also has `packs`, which counts packings, and the newest
version in each collection's blocks. KEYS[1] is always the mirror's hash.
"""

# KEYS: then each collection's three. ARGV: the last write, this write, the `packs` at which the blocks were checked,
# how many changes to keep, and for each document the place of its collection in KEYS, its key and its value.
# Gives false if the gateway's last write is not the last that Redis knows. If a block might have a newer version of
# some documents, it writes nothing, and gives `packs` and their numbers. Otherwise it gives '' and the numbers of those
# that were older than what is stored.
PUT = """
local function is_older(value, other)
  local turn, step = string.match(value, '^(%d+) (%d+)')
  local other_turn, other_step = string.match(other or '0 0', '^(%d+) (%d+)')
  local ahead = tonumber(turn) - tonumber(other_turn)
  return ahead < 0 or (ahead == 0 and tonumber(step) < tonumber(other_step))
end
if ARGV[1] ~= '' and redis.call('HGET', KEYS[1], 'write') ~= ARGV[1] then return false end
local packs = redis.call('HGET', KEYS[1], 'packs')
if packs and packs ~= ARGV[3] then
  local newest, doubtful = {}, {}
  for at = 2, #KEYS, 3 do newest[at] = redis.call('HGET', KEYS[1], 'newest ' .. KEYS[at + 1]) end
  for n = 5, #ARGV, 3 do
    local at = tonumber(ARGV[n])
    if is_older(ARGV[n + 2], newest[at]) and redis.call('HEXISTS', KEYS[at], ARGV[n + 1]) == 0 then
      doubtful[#doubtful + 1] = (n - 5) / 3
    end
  end
  if #doubtful > 0 then return {packs, doubtful} end
end
local older, added, written = {}, {}, {}
for n = 5, #ARGV, 3 do
  local at, key, value = tonumber(ARGV[n]), ARGV[n + 1], ARGV[n + 2]
  if is_older(value, redis.call('HGET', KEYS[at], key)) then
    older[#older + 1] = (n - 5) / 3
  else
    added[at] = (added[at] or 0) + redis.call('HSET', KEYS[at], key, value)
    written[at] = (written[at] or 0) + 1
    redis.call('RPUSH', KEYS[at + 2], key)
  end
end
for at, count in pairs(written) do
  redis.call('HINCRBY', KEYS[1], KEYS[at], added[at])
  redis.call('HINCRBY', KEYS[1], KEYS[at + 2], count)
  redis.call('LTRIM', KEYS[at + 2], -tonumber(ARGV[4]), -1)
end
if ARGV[1] ~= '' then redis.call('HSET', KEYS[1], 'write', ARGV[2]) end
return {'', older}
"""

# Replaces all of a collection's recent documents with blocks, unless anything was written since they were read.
# KEYS: then the collection's three. ARGV: `write`, `packs` and the count of writes as they were then, the number of
# recent documents, the newest version now packed, and each block's first key and data.
PACK = """
local now = redis.call('HMGET', KEYS[1], 'write', 'packs', KEYS[4])
for n = 1, 3 do
  if (now[n] or '') ~= ARGV[n] then return false end
end
local added = 0
for n = 6, #ARGV, 2 do
  added = added - redis.call('ZREMRANGEBYLEX', KEYS[3], '[' .. ARGV[n] .. ' ', '(' .. ARGV[n] .. '!')
  added = added + redis.call('ZADD', KEYS[3], 0, ARGV[n] .. ' ' .. ARGV[n + 1])
end
redis.call('UNLINK', KEYS[2])
redis.call('HINCRBY', KEYS[1], KEYS[2], -tonumber(ARGV[4]))
redis.call('HINCRBY', KEYS[1], KEYS[3], added)
redis.call('HSET', KEYS[1], 'newest ' .. KEYS[3], ARGV[5])
return redis.call('HINCRBY', KEYS[1], 'packs', 1)
"""

_HAS_LOST = """
local function has_lost(recent, blocks)
  local counts = redis.call('HMGET', KEYS[1], recent, blocks)
  return (counts[1] and redis.call('HLEN', recent) < tonumber(counts[1]))
    or (counts[2] and redis.call('ZCARD', blocks) < tonumber(counts[2]))
end
"""

# KEYS: then each collection's hash and blocks. Gives the numbers of the collections that have lost something.
LOSSES = f"""{_HAS_LOST}
local lost = {{}}
for at = 2, #KEYS, 2 do
  if has_lost(KEYS[at], KEYS[at + 1]) then lost[#lost + 1] = at / 2 - 1 end
end
return lost
"""

# KEYS: then the collection's three. ARGV: a key in hexadecimal, and how many blocks. Gives false after a loss.
BLOCKS_FROM = f"""{_HAS_LOST}
if has_lost(KEYS[2], KEYS[3]) then return false end
if redis.call('HEXISTS', KEYS[1], KEYS[3]) == 0 then return {{}} end
local first = redis.call('ZREVRANGEBYLEX', KEYS[3], '(' .. ARGV[1] .. '!', '-', 'LIMIT', 0, 1)
if #first == 0 or ARGV[2] == '1' then return first end
return redis.call('ZRANGEBYLEX', KEYS[3], '[' .. string.match(first[1], '^%x* '), '+', 'LIMIT', 0, ARGV[2])
"""

# KEYS: then a hash of recent documents.
RECENT_BYTES = """
local size = 0
for _, text in ipairs(redis.call('HGETALL', KEYS[2])) do size = size + #text end
return size
"""

# KEYS: then the collection's three. ARGV: a bookmark's history and number. Gives those of now, and the keys if known.
# A gateway of an older layout, which names no spell, lists no changes. Gives false while Redis is being filled.
CHANGES = """
local now = redis.call('HMGET', KEYS[1], 'build', 'spell', KEYS[4], 'complete')
if now[2] and now[1] ~= now[4] then return false end
local history, number = (now[1] or '') .. ' ' .. (now[2] or ''), tonumber(now[3] or 0)
local behind = number - tonumber(ARGV[2])
local is_listed = history == ARGV[1] and (now[2] or not now[1])
if not is_listed or behind < 0 or behind > redis.call('LLEN', KEYS[4]) then return {history, number} end
return {history, number, behind > 0 and redis.call('LRANGE', KEYS[4], -behind, -1) or {}}
"""

SAVE_PLACE = """
if redis.call('HGET', KEYS[1], 'write') ~= ARGV[1] then return false end
redis.call('SET', KEYS[2], 1, 'EX', ARGV[2])
return redis.call('HSET', KEYS[1], unpack(ARGV, 3))
"""
