// An entry and its lease are fields of one hash. So each script touches one key, as a cluster
// demands, and deleting the key revokes the lease. The layout is in docs/stored-formats.md.
//
// Every reply starts with the server's time in milliseconds. An empty time stands for never.

/** How long a lease lasts unless it is renewed. */
export const LEASE_MS = 5000;
/** A hash outlasts its lease, so that a factory which blocked the renewals can still commit. */
const LEASED_HASH_MS = 600_000;

/** The reply of a fenced script that reached the server after its deadline, and did nothing. */
export const TOO_LATE = -1;

const PRELUDE = `
local key = KEYS[1]
local clock = redis.call('TIME')
local now = clock[1] * 1000 + math.floor(clock[2] / 1000)
local function digits(number) return string.format('%.0f', number) end
`;

/** Clients replay queued commands when they reconnect. A write that late must undo nothing. */
const FENCE = `
if now > tonumber(ARGV[#ARGV]) then return {now, ${TOO_LATE}} end
`;

const RETAIN = `
local function retain(keep)
  if keep == '' then redis.call('PERSIST', key) else redis.call('PEXPIREAT', key, keep) end
end
`;

// HSET comes first, because a server over maxmemory checks only a script's first write.
const STORE = `${RETAIN}
local function store(kind, data, ttl, stale)
  local expires = ttl == '' and '' or digits(now + ttl)
  local keep = (ttl == '' or stale == '') and '' or digits(now + ttl + stale)
  redis.call('HSET', key, 'type', kind, 'data', data, 'written', digits(now),
    'expires', expires, 'keep', keep, 'lease', '')
  retain(keep)
end
`;

const EXTEND_LEASE = `
redis.call('HSET', key, 'lease', ARGV[1], 'leaseEnd', digits(now + ${LEASE_MS}))
local left = redis.call('PTTL', key)
if redis.call('HEXISTS', key, 'type') == 0 or (left >= 0 and left < ${LEASED_HASH_MS}) then
  redis.call('PEXPIRE', key, ${LEASED_HASH_MS})
end
return {now, 1}
`;

const IF_LEASED = `
if redis.call('HGET', key, 'lease') ~= ARGV[1] then return {now, 0} end
`;

const BODIES = {
  /** Returns the type, the data, the expiry and the end of the stale window, or nothing. */
  get: `
    local entry = redis.call('HMGET', key, 'type', 'data', 'expires', 'keep')
    if not (entry[1] and entry[2] and entry[3] and entry[4]) then return {now} end
    return {now, entry[1], entry[2], entry[3], entry[4]}`,

  /** Returns the expiry and the size, or nothing. */
  describe: `
    local expires = redis.call('HGET', key, 'expires')
    if not expires then return {now} end
    return {now, expires, redis.call('HSTRLEN', key, 'data')}`,

  /** Takes the type, the data, the lifetime, the stale window and the deadline. */
  set: `${FENCE}${STORE}
    store(ARGV[1], ARGV[2], ARGV[3], ARGV[4])
    return {now, 1}`,

  /** Returns the expiry of the entry that was there, or nothing. */
  delete: `
    local expires = redis.call('HGET', key, 'expires')
    redis.call('DEL', key)
    return {now, expires or nil}`,

  /** Takes a time, and spares an entry that was written after it. */
  deleteOlder: `
    local written = tonumber(redis.call('HGET', key, 'written') or 0)
    if written <= tonumber(ARGV[1]) then redis.call('DEL', key) end
    return {now}`,

  /** Returns 1 if it removed an expired entry. A refresh keeps its lease. */
  expire: `
    local entry = redis.call('HMGET', key, 'expires', 'lease')
    local expires = tonumber(entry[1] or '')
    if not expires or expires > now then return {now, 0} end
    if (entry[2] or '') == '' then redis.call('DEL', key) return {now, 1} end
    redis.call('HDEL', key, 'type', 'data', 'written', 'expires', 'keep')
    redis.call('PEXPIRE', key, ${LEASED_HASH_MS})
    return {now, 1}`,

  /** Takes a token and the deadline. Returns 1 if the token has the lease. */
  lease: `${FENCE}
    local lease = redis.call('HMGET', key, 'lease', 'leaseEnd')
    local holder = lease[1] or ''
    if holder ~= '' and holder ~= ARGV[1] and tonumber(lease[2]) > now then return {now, 0} end
    ${EXTEND_LEASE}`,

  // The rest take a token first, and return 0 without a change unless it has the lease.

  isHeld: `${IF_LEASED} return {now, 1}`,

  renew: IF_LEASED + EXTEND_LEASE,

  /** Takes what `set` does but the deadline, or nothing more to remove the entry. */
  commit: `${IF_LEASED}${STORE}
    if ARGV[2] then store(ARGV[2], ARGV[3], ARGV[4], ARGV[5]) else redis.call('DEL', key) end
    return {now, 1}`,

  release: `${IF_LEASED}${RETAIN}
    local keep = redis.call('HGET', key, 'keep')
    redis.call('HDEL', key, 'lease', 'leaseEnd')
    if keep then retain(keep) end
    return {now, 1}`,
} as const;

/** The name of one of the Lua scripts. */
export type ScriptName = keyof typeof BODIES;

/** Returns a script's whole source. */
export function scriptSource(name: ScriptName): string {
  return PRELUDE + BODIES[name];
}
